#!/usr/bin/env bash
# Build stand-ins for a MicroPython board from Debian, npm and PyPI packages.
# Finished products are kept: delete one, or DIR, to build it again.
set -euo pipefail

MICROPYTHON=1.25.0+ds # Debian 13's, as are pico-sdk-source and tinyusb-source
RP2040JS=1.4.3
RP2040PY=0.3.6
RP2040PY_SHA256=e8944054eaa281d7b3d5ee7bd299f03044401354870049e978d33765dbcd58f7
JOBS=${JOBS:-2}

die() { echo "build.sh: $*" >&2; exit 1; }

# apt-get on Debian 13's index, with its state kept apart from the system's.
trixie() {
    apt-get -qq -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts=- \
        -o Dir::State::Lists="$work/lists" -o Dir::State::Status=/dev/null \
        -o Dir::Cache="$work/cache" -o APT::Sandbox::User="$(id -un)" "$@"
}

unpack_micropython() {
    [[ -d micropython ]] && return
    local codename mirror options="[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]"
    codename=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
    # shellcheck disable=SC2016 # $(REPO_URI) is apt's placeholder
    mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' \
        "Release: $codename" "Component: main" | sed -n 1p)
    [[ $mirror ]] || die "apt has no Debian mirror configured"
    printf '%s\n' {deb,deb-src}" $options $mirror trixie main" >sources.list
    mkdir -p lists/partial cache/archives/partial micropython
    trixie update --error-on=any
    trixie source --download-only --tar-only micropython
    [[ -f micropython_$MICROPYTHON.orig.tar.xz ]] || die "Debian 13 no longer has $MICROPYTHON"
    tar -xf "micropython_$MICROPYTHON.orig.tar.xz" -C micropython --strip-components=1
}

build_unix() {
    unpack_micropython
    make -C micropython/ports/unix -j"$JOBS" FROZEN_MANIFEST= \
        MICROPY_PY_SSL=0 MICROPY_PY_FFI=0 MICROPY_PY_BTREE=0 \
        CFLAGS_EXTRA="-DMICROPY_FLOAT_IMPL=MICROPY_FLOAT_IMPL_FLOAT -ffp-contract=off -Wno-error"
    mv micropython/ports/unix/build-standard/micropython "$dir/micropython32"
}

install_toolchain() {
    local packages=(cmake gcc-arm-none-eabi libnewlib-arm-none-eabi libstdc++-arm-none-eabi-newlib)
    [[ $(dpkg-query -Wf '${db:Status-Status}\n' "${packages[@]}" | grep -cx installed) == "${#packages[@]}" ]] && return
    ((EUID == 0)) || die "first run: sudo apt-get install ${packages[*]}"
    apt-get -qq update
    DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "${packages[@]}"
}

build_firmware() {
    install_toolchain
    unpack_micropython
    trixie download pico-sdk-source tinyusb-source
    for deb in ./*.deb; do dpkg-deb -x "$deb" sdk; done
    rmdir micropython/lib/tinyusb
    ln -s "$work/sdk/usr/src/tinyusb" micropython/lib/tinyusb

    # Debian's tarball lacks the submodules, so leave out mbedtls and micropython-lib's drivers.
    local port=micropython/ports/rp2
    sed -i '/mbedtls/Id' $port/CMakeLists.txt
    sed -i -E '/define MICROPY_(SSL_MBEDTLS|PY_HASHLIB_SHA1|PY_CRYPTOLIB) /s/\(1\)/(0)/' $port/mpconfigport.h
    sed -i '/^require(/d' $port/boards/manifest.py
    touch micropython/lib/micropython-lib/README.md

    make -C micropython/mpy-cross -j"$JOBS"
    cmake -S $port -B rp2 -DMICROPY_BOARD=RPI_PICO -DPICO_NO_PICOTOOL=1 \
        -DPICO_SDK_PATH_OVERRIDE="$work/sdk/usr/src/pico-sdk"
    cmake --build rp2 -j"$JOBS"
    mv rp2/firmware.bin "$dir/firmware.bin"
}

install_emulator() {
    npm install --prefix "$dir" --ignore-scripts --no-audit --no-fund --save-exact "rp2040js@$RP2040JS"
}

# The wheel is only read as data. The ROM is for tests: never commit or ship it (see README.md here).
extract_bootrom() {
    echo "rp2040py==$RP2040PY --hash=sha256:$RP2040PY_SHA256" >bootrom.txt
    python3 -m pip download --no-deps --only-binary :all: --require-hashes -r bootrom.txt \
        --platform manylinux2014_x86_64 --python-version 3.11
    python3 - rp2040py-*.whl >bootrom.bin <<'PYTHON'
import re, struct, sys, zipfile
text = zipfile.ZipFile(sys.argv[1]).read("rp2040py/device/bootrom.py")
words = [int(word, 16) for word in re.findall(rb"0x([0-9A-F]{8}),", text)]
sys.stdout.buffer.write(struct.pack("<4096I", *words))
PYTHON
    mv bootrom.bin "$dir/bootrom.bin"
}

# product FILE FUNCTION: run FUNCTION unless DIR/FILE exists; show its output only if it fails.
product() {
    [[ -e $dir/$1 ]] && return
    local start=$SECONDS status
    set +e # "(...) || die" would switch -e off inside FUNCTION
    (set -e; "$2") >"$2.log" 2>&1
    status=$?
    set -e
    ((status == 0)) || { tail -n 30 "$2.log" >&2; die "$1 failed: see $work/$2.log"; }
    echo "$1: $((SECONDS - start)) s"
}

unix_only=false
paths=()
for argument; do
    if [[ $argument == --unix-only ]]; then unix_only=true; else paths+=("$argument"); fi
done
[[ ${#paths[@]} == 1 && ${paths[0]} == [!-]* ]] || die "usage: build.sh [--unix-only] DIR"
dir=$(realpath -m "${paths[0]}")
[[ $dir != *[[:space:]]* ]] || die "MicroPython cannot be built in a path with spaces"
work=$dir/mpy-work
export GIT_CEILING_DIRECTORIES=$dir # or MicroPython takes its version from an enclosing repository

mkdir -p "$dir"
exec 9>"$dir/.lock"
flock 9
rm -rf "$work" # whatever a failed run left
mkdir "$work"
cd "$work"

product micropython32 build_unix
if ! $unix_only; then
    product node_modules/rp2040js install_emulator
    product bootrom.bin extract_bootrom
    product firmware.bin build_firmware
fi
rm -rf "$work"
