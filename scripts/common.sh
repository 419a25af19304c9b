# Shared by the scripts: installing missing Debian packages, and building.
# shellcheck shell=bash
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# shellcheck disable=SC2034 # the scripts that source this file use them
{
    build_packages=(gcc libc6-dev make ninja-build cmake pkg-config libjansson-dev libxxhash-dev
        libjemalloc-dev libmetis-dev libsqlite3-dev libopenmpi-dev openmpi-bin)
    test_packages=(check libgsl-dev g++ clang python3 python3-matplotlib python3-pandas spin git
        iproute2 gtkwave gdb locales dpkg-dev file)
    aarch64_packages=(g++-aarch64-linux-gnu qemu-user)
}

# Installs those of the named packages that are missing.
need() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so these are taken to be installed: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}" >&2
    if ! { command -v "${as_root[0]:-apt-get}" && "${as_root[@]}" apt-get update -qq &&
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "${missing[@]}"; } >/dev/null; then
        echo "Could not install them. As root, run:" >&2
        echo "  apt-get update && apt-get install ${missing[*]}" >&2
        exit 1
    fi
}

# build FOLDER TARGETS [cmake options]. Silent unless it fails, so that stdout is the program's.
build() {
    local folder=$1 targets log
    read -ra targets <<<"$2"
    shift 2
    if [[ ! -f $folder/CMakeCache.txt ]]; then
        echo "Building in $folder" >&2
        if [[ -z ${CMAKE_GENERATOR:-} ]] && command -v ninja >/dev/null; then
            set -- -G Ninja "$@"
        fi
    fi
    if ! log=$(cmake -S "$root" -B "$folder" "$@" 2>&1 &&
        cmake --build "$folder" --target "${targets[@]}" --parallel "${HPSK_JOBS:-$(nproc)}" 2>&1); then
        echo "$log" >&2
        exit 1
    fi
}
