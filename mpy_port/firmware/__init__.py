"""The program around the policy: start-up, the serial agent, the standalone loop and the installer."""
