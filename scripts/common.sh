# shellcheck shell=bash
# Sourced by the scripts of this project: installs what tests need, outside the checkout.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/siren_slam
target=${CARGO_TARGET_DIR:-$root/target}
workspace=$target/colcon
cd "$root" || exit 1

fail() {
  echo "error: $*" >&2
  exit 1
}

# Installs those of the Debian packages that are missing. Nothing else here uses sudo.
need_packages() {
  local package missing=() sudo=()
  command -v dpkg-query > /dev/null || { echo "Not a Debian system; assuming that it has: $*"; return; }
  for package in "$@"; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2> /dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  echo "Installing with ${sudo[*]:+sudo }apt-get: ${missing[*]}"
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get -o DPkg::Lock::Timeout=600 install -y -qq --no-install-recommends "${missing[@]}"
}

# cached NAME FUNCTION FILE...: has FUNCTION fill a folder of the cache, once for each content of the
# files, and leaves its path in $folder. A folder that was left half made is made again.
cached() {
  local name=$1 make=$2 sum
  shift 2
  sum=$({ /usr/bin/python3 -V; declare -f "$make"; cat "$@"; } | sha256sum)
  folder=$cache/$name-${sum:0:12}
  mkdir -p "$cache"
  {
    flock 9
    if [ ! -e "$folder/.complete" ]; then
      echo "Installing $name in $folder"
      rm -rf "$folder"
      "$make" "$folder"
      touch "$folder/.complete"
    fi
  } 9> "$cache/$name.lock"
}

make_python() {
  /usr/bin/python3 -m venv "$1"
  "$1/bin/pip" install -q --disable-pip-version-check -r "$root/tests/requirements.txt"
}

# Exports SIREN_PYTHON, an interpreter that has tests/requirements.txt.
need_python() {
  need_packages python3-venv
  cached python make_python "$root/tests/requirements.txt"
  export SIREN_PYTHON=$folder/bin/python
}

need_rust() {
  command -v cargo > /dev/null || fail "cargo was not found: install Rust with rustup"
  need_packages build-essential
}

make_jazzy() {
  "$root/scripts/jazzy/install" "$1"
}

# Uses the ROS 2 that is sourced, or else one made of Python wheels.
need_ros() {
  need_packages cmake iproute2 libclang-dev procps
  if [ -z "${ROS_DISTRO:-}" ]; then
    need_packages libssl-dev libz3-4 python3-dev python3-venv
    local files
    mapfile -t files < <(find "$root/scripts/jazzy" -type f | LC_ALL=C sort)
    cached jazzy make_jazzy "${files[@]}"
    # shellcheck source=/dev/null
    . "$folder/env.sh"
  fi
}

# Builds the package with colcon, in cargo's optimised dev profile, and sources the result.
# With --examples cargo turns on the features that the tests need, so that one build serves every stage.
need_nodes() {
  need_rust
  need_ros
  # CMake refuses a build folder that another checkout has used.
  grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$workspace/build/siren_slam/CMakeCache.txt" || rm -rf "$workspace"
  colcon --log-base "$workspace/log" build --paths "$root" \
    --build-base "$workspace/build" --install-base "$workspace/install" --event-handlers console_direct- \
    --cmake-args -DCMAKE_BUILD_TYPE=Debug "-DCARGO_TARGET_DIR=$target" "-DCARGO_FLAGS=--bins --examples"
  set +u
  # shellcheck source=/dev/null
  . "$workspace/install/local_setup.bash"
  set -u
}

# Runs cargo as that build does.
ros_cargo() {
  sh "$workspace/build/siren_slam/cargo.sh" "$1" --locked --features ros "${@:2}"
}

# Runs pytest on a loopback-only network.
ros_pytest() {
  "$root/scripts/isolated" python3 -m pytest "$@"
}
