#!/usr/bin/env bash
# Model-checks one case with Spin: of ranks.pml if its name begins with ranks_, or else of eets.pml.
# Exit status: 0 as expected, 1 not as expected, 2 bad usage, 77 Spin is not installed.
set -euo pipefail

readonly memory_limit_mb=1800
readonly depth_limit=1000

usage() {
    echo "usage: ${0##*/} CASE" >&2
    echo "  must hold: delays three_rounds three_sends two_seeds" >&2
    echo "  must fail: no_toets flag_before_publish no_adopt_drain late_reset" >&2
    echo "  must hold: ranks_delays ranks_three_rounds ranks_three_sends ranks_three_seeds" >&2
    echo "  must fail: ranks_no_receipts ranks_no_sent ranks_no_parity" >&2
    exit 2
}

[[ $# -eq 1 ]] || usage
readonly name=$1

# `violation` is part of the assertion that must break, as Spin prints it; empty if all must hold.
violation=
case $name in
    delays)              defines=(-DROUNDS=2 -DSENDS=2 -DSEEDS=1 -DJITTER=1) ;;
    three_rounds)        defines=(-DROUNDS=3 -DSENDS=2 -DSEEDS=1 -DJITTER=0) ;;
    three_sends)         defines=(-DROUNDS=2 -DSENDS=3 -DSEEDS=1 -DJITTER=0) ;;
    two_seeds)           defines=(-DROUNDS=2 -DSENDS=2 -DSEEDS=2 -DJITTER=0) ;;
    no_toets)            defines=(-DNO_TOETS);            violation='gvt<=true_minimum' ;;
    flag_before_publish) defines=(-DFLAG_BEFORE_PUBLISH); violation='gvt<=true_minimum' ;;
    no_adopt_drain)      defines=(-DNO_ADOPT_DRAIN);      violation='arrival>=horizon' ;;
    late_reset)          defines=(-DLATE_RESET);          violation='adopted==' ;;
    ranks_delays)        defines=(-DROUNDS=2 -DSENDS=2 -DSEEDS=1 -DJITTER=1) ;;
    ranks_three_rounds)  defines=(-DROUNDS=3 -DSENDS=2 -DSEEDS=1 -DJITTER=0) ;;
    ranks_three_sends)   defines=(-DROUNDS=1 -DSENDS=3 -DSEEDS=1 -DJITTER=0) ;;
    ranks_three_seeds)   defines=(-DROUNDS=2 -DSENDS=1 -DSEEDS=3 -DJITTER=0) ;;
    ranks_no_receipts)   defines=(-DNO_RECEIPTS);         violation='arrival>=horizon' ;;
    ranks_no_sent)       defines=(-DNO_SENT);             violation='gvt<=true_minimum' ;;
    ranks_no_parity)     defines=(-DNO_PARITY -DSENDS=0); violation='round==' ;;
    *) usage ;;
esac
model=eets.pml
[[ $name != ranks_* ]] || model=ranks.pml

if ! command -v spin >/dev/null; then
    echo "$name: skipped, spin is not installed"
    exit 77
fi

fail() {
    cat pan.log >&2
    echo "$name: $1" >&2
    exit 1
}

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp "$(dirname "${BASH_SOURCE[0]}")/$model" "$scratch"
cd "$scratch"

spin "${defines[@]}" -a "$model"
# Nearly every step touches a global, which leaves partial order reduction nothing to gain.
cc -O1 -w -DSAFETY -DNOFAIR -DNOREDUCE -DMEMLIM="$memory_limit_mb" -o pan pan.c
# -b makes reaching the depth limit an error; -n omits the list of unreached statements.
./pan -b -n -w24 -m"$depth_limit" >pan.log 2>&1 || fail "the verifier did not exit normally"

if grep -Eq 'depth too small|depth limit|MEMLIM|out of memory|VECTORSZ' pan.log; then
    fail "the search reached a limit"
fi
if [[ -n $violation ]]; then
    grep -q "assertion violated.*$violation" pan.log || fail "expected to violate $violation"
    verdict="violates $violation as expected"
else
    grep -q 'errors: 0$' pan.log || fail "the model has an error"
    if grep -q 'Search not completed' pan.log; then
        fail "the search is incomplete"
    fi
    verdict=holds
fi
echo "$name: $verdict ($(awk '/states, stored/ { print $1 }' pan.log) states)"
