# Shared by the system tests: a scratch folder with the example in it, and checks that fail loudly.

MDMINE=$(realpath "${1:?give the mdmine binary}")
export MDMINE OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
scratch=$(mktemp -d)
cd "$scratch"
"$MDMINE" example . > /dev/null

# The processes to end on the way out, and a hook for whatever else a test has set up.
started=()
before_exit() { :; }
clean_up() {
    before_exit || true
    [ ${#started[@]} = 0 ] || kill "${started[@]}" 2> /dev/null || true
    wait
    rm -rf "$scratch"
}
trap clean_up EXIT

fail() {
    tail -n 30 ./*.log >&2 || true
    echo "FAILED: $1" >&2
    exit 1
}

# await WHAT COMMAND...
await() {
    local deadline=$((SECONDS + 300))
    until "${@:2}"; do
        [ "$SECONDS" -lt "$deadline" ] || fail "gave up waiting for $1"
        sleep 0.02
    done
}

# Every dataset, without the attributes, which hold timings. Seventeen digits tell any two doubles apart.
datasets() { h5dump --onlyattr=0 --format=%.17g "$1/results.h5" | tail -n +2; }

same_bits() {
    datasets "$1" > first.txt
    datasets "$2" > second.txt
    grep -q 'DATASET "linkage"' first.txt && cmp first.txt second.txt || fail "$1 and $2 hold different bits"
    echo "  $2 has the bits of $1"
}
