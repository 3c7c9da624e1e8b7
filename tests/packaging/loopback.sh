# shellcheck shell=bash
# Shared by run-image and run-slurm.

fail() {
  echo "${0##*/}: $*" >&2
  exit 1
}

((EUID == 0)) || fail "this needs root"

# isolated FUNCTION runs an exported function with a loopback network and a process table of its own.
# So it can use the default ports, and whatever it starts ends with it.
isolated() {
  export -f fail "${1?}"
  timeout 600 unshare --net --uts --pid --fork --kill-child --mount-proc \
    bash -euo pipefail -c "ip link set lo up; $1" "$0"
}

# The logistic map's fixed point has the exponent ln|2 - r|.
sweep_flags() {
  echo logistic --vary "r=2.2:2.8:$1" --transient 500 --time 500
}

# check_sweep POINTS reads that sweep's CSV.
check_sweep() {
  awk -F, -v points="$1" '
    NR > 1 && $2 == "ok" && ($3 - log($1 - 2)) ^ 2 < 1e-16 { right++ }
    END { print right + 0 " of " points " points are right"; exit right != points }'
}
export -f sweep_flags check_sweep
