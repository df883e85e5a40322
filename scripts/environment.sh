# Sourced by the other scripts: readies the system and .venv, and sets $root and $bin.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
bin=$root/.venv/bin

find_python() {
    local candidate
    for candidate in "${PYTHON:-python3}" python3.{14,13,12,11} python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "Precordia needs Python 3.11 or newer. Install it, or name it in \$PYTHON." >&2
    return 1
}

# Libraries are looked up by file, because package names differ between releases.
missing_packages() {
    local libraries pair
    libraries=$(PATH=$PATH:/sbin:/usr/sbin ldconfig -p)
    for pair in \
        libEGL.so.1:libegl1 libGL.so.1:libgl1 libglib-2.0.so.0:libglib2.0-0 libdbus-1.so.3:libdbus-1-3 \
        libfontconfig.so.1:libfontconfig1 libxkbcommon.so.0:libxkbcommon0 \
        libxkbcommon-x11.so.0:libxkbcommon-x11-0 libxcb-cursor.so.0:libxcb-cursor0 \
        libxcb-icccm.so.4:libxcb-icccm4 libxcb-keysyms.so.1:libxcb-keysyms1 libxcb-shape.so.0:libxcb-shape0 \
        libpulse.so.0:libpulse0 libva.so.2:libva2 libva-drm.so.2:libva-drm2 \
        libgssapi_krb5.so.2:libgssapi-krb5-2 libbrotlidec.so.1:libbrotli1; do
        [[ $libraries == *"${pair%:*} "* ]] || echo "${pair#*:}"
    done
    [[ -n $(find /usr/share/fonts -name '*.[ot]t[fc]' -print -quit 2>/dev/null) ]] || echo fonts-dejavu-core
    "$python" -c 'import ensurepip' 2>/dev/null || echo python3-venv
    # The sound card's tests start a server of their own, and are skipped without one.
    if [[ ${wants_sound_server:-} && $(id -u) == 0 ]]; then
        command -v pulseaudio >/dev/null || echo pulseaudio
        command -v pactl >/dev/null || echo pulseaudio-utils
    fi
}

install_system_packages() {
    command -v apt-get >/dev/null || return 0
    local packages
    packages=$(missing_packages | xargs)
    [[ -n $packages ]] || return 0
    if [[ $(id -u) == 0 ]]; then
        echo "Installing $packages" >&2
        # shellcheck disable=SC2086  # one word per package
        apt-get update -qq >&2 &&
            DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages >&2 &&
            return 0
    fi
    echo "The window or sound input needs system packages that are missing. Install them with:" >&2
    echo "  sudo apt-get update && sudo apt-get install -y $packages" >&2
}

# install_precordia [EXTRA]: runs pip only when pyproject.toml or the checkout's place has changed.
install_precordia() {
    local stamp=$root/.venv/installed${1:+-$1} wanted
    wanted=$(echo "$root" && cat "$root/pyproject.toml")
    [[ -f $stamp && $(<"$stamp") == "$wanted" && -x $bin/python ]] && return 0
    echo "Installing Precordia into $root/.venv" >&2
    "$bin/python" -m pip --version >/dev/null 2>&1 || "$python" -m venv --clear "$root/.venv"
    (cd "$root" && "$bin/python" -m pip install --quiet --disable-pip-version-check --editable ".${1:+[$1]}" >&2)
    echo "$wanted" >"$stamp"
}

python=$(find_python)
install_system_packages
