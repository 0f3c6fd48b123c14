"""Loads and checks a user's own policy: a callable, or FILE.py:FUNCTION."""

import difflib
import inspect
import sys
import threading
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.policy.plan import Plan
from ohmnode.sim.policy.policy import Decide, Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.cache import digest
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import note_input, system_path
from ohmnode.sim.support.signatures import parameters_of, with_defaults

_lock = threading.RLock()


def plan_users(scenario: Scenario, policy: str | Decide) -> Policy:
    if isinstance(policy, str):
        file, _, function = policy.rpartition(":")
        name, source = policy, Path(system_path(file)).resolve()
        decide = load_function(file, function)
    else:
        name, source, decide = policy_name(policy), None, policy
    _check_arguments(name, decide)
    defaults, rules = parameters_of(decide), scenario.rules
    given = {  # a whole number stays one, so that it can still be a count or an index
        each: int(value) if isinstance(defaults[each], int) and value.is_integer() else value
        for each, value in rules.parameters.items()
        if each in defaults
    }
    return Policy(
        name=name,
        decide=with_defaults(decide, given) if given else decide,
        function=decide,
        node=node_of(scenario, [*(defaults | given).values()]),  # compiled code reads them from here
        parameters=defaults | given,
        memory_floats=rules.memory_floats,
        source=source,
    )


def policy_name(policy: str | Decide | Plan) -> str:
    if isinstance(policy, Plan):
        return policy.name
    return policy if isinstance(policy, str) else getattr(policy, "__name__", type(policy).__name__)


def unknown_policy(name: str, known: list[str]) -> InputError:
    if name.endswith(".py"):
        return InputError(f"{name}: name the function too, as {name}:FUNCTION.")
    if "," in name:
        return InputError(
            f"`{name}` is several policies, and this takes one at a time. In Python, give `compare` a list."
        )
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    hint = f" Did you mean `{nearest[0]}`?" if nearest else ""
    return InputError(
        f"There is no policy `{name}`.{hint} Give FILE.py:FUNCTION, or one of: {', '.join(known)}."
    )


def _check_arguments(name: str, decide: object) -> None:
    if isinstance(decide, list | tuple):
        raise InputError("Give one policy here. `compare` takes a list of them.")
    if isinstance(decide, Plan):
        raise InputError(
            f"Only `run` and `compare` take a Plan. Give the policy itself here, such as `{name}`."
        )
    if not callable(decide):
        kind = type(decide).__name__
        got = kind if name == kind else f"{name}, of type {kind}"
        raise InputError(f"A policy is a built-in name, FILE.py:FUNCTION or a callable; got {got}.")
    if not takes(decide, 3):
        raise InputError(f"{name} must take three arguments: (now, node, memory). Any more need defaults.")


def takes(function: Any, count: int) -> bool:
    """Whether it can be called with so many arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:
        pass  # a callable written in C may have no signature to check
    return True


def load_function(file: str, function: str) -> Decide:
    path = Path(system_path(file)).resolve()
    if "," in function or ("," in file and not path.exists()):
        raise unknown_policy(f"{file}:{function}", [])
    with _lock:
        module = _execute(file, path)
    if function not in vars(module):
        own = [
            k for k, v in vars(module).items() if inspect.isfunction(v) and v.__module__ == module.__name__
        ]
        raise InputError(f"{file} has no function `{function}`. It has: {', '.join(own) or 'none'}.")
    decide: Decide = vars(module)[function]
    return decide


def _execute(file: str, path: Path) -> ModuleType:
    """Runs the file afresh, with the modules beside it, so that no state passes from one run to the next."""
    try:
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot read the policy file: {error.strerror}.") from None
    note_input(path)
    module = ModuleType(f"ohmnode_policy_{digest(str(path))[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    before = set(sys.modules)
    wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.append(str(path.parent))
    try:
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        where = file if error.filename in (None, str(path)) else error.filename
        raise InputError(f"{where}, line {error.lineno or 1}: {error.msg}.") from None
    except (Exception, SystemExit) as error:
        lines = [
            each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == str(path)
        ]
        line = f", line {lines[-1]}" if lines else ""
        raise InputError(f"{file}{line}: loading it raised {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(path.parent))
        sys.dont_write_bytecode = wrote_bytecode
        _unload_local_modules(set(sys.modules) - before, path.parent)
    return module


def _unload_local_modules(imported: set[str], folder: Path) -> None:
    """Another policy's folder may hold other modules of the same names."""
    for name in imported:
        path = Path(getattr(sys.modules[name], "__file__", None) or "")
        top = name.partition(".")[0]
        if top != "ohmnode" and (path == folder / f"{top}.py" or path.is_relative_to(folder / top)):
            del sys.modules[name]
            note_input(path)
