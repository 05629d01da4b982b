#!/usr/bin/env bash
# Checks each model as it is, and again with each of its rules removed. --quick leaves out the slow searches.
set -euo pipefail

case "$*" in
"") quick=false ;;
--quick) quick=true ;;
*)
  echo "usage: $0 [--quick]" >&2
  exit 2
  ;;
esac

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$(dirname "$0")"/*.{pml,h} "$work"
cd "$work"
failures=0

# search OPTIMISATION HASH_BITS MODEL SWITCH... writes the verifier's output to log.
search() {
  local optimisation=$1 bits=$2 model=$3
  shift 3
  rm -f pan pan.*
  # The models' steps all touch shared state, so partial-order reduction would only cost time.
  # REVERSE tries replica 0 first, which finds the faults of a wipe far sooner.
  { spin "${@/#/-D}" -a "$model.pml" &&
    gcc "$optimisation" -w -DSAFETY -DNOREDUCE -DREVERSE -DMEMLIM=3000 -o pan pan.c &&
    ./pan -n -m200000 "-w$bits"; } >log 2>&1 || true
}

# report LABEL EXPECTED prints a row, and counts a failure unless the search ended as expected.
report() {
  local outcome states
  outcome=$(sed -n 's/^pan:1: assertion violated \([a-z_]*\) .*/breaks \1/p' log)
  states=$(awk '/states, stored/ { print $1 }' log)
  if grep -q 'errors: 0$' log && ! grep -Eq 'too small|not completed|MEMLIM|out of memory' log; then
    outcome=holds
  fi
  printf '%-44s %10s states  %s\n' "$1" "${states:-no}" "${outcome:-did not finish}"
  if [[ $outcome != "$2" ]]; then
    echo "FAILED: expected \"$2\"" >&2
    cat log >&2
    failures=$((failures + 1))
  fi
}

# holds MODEL SWITCH... expects a complete search with no error.
holds() {
  base=("$@")
  search -O1 24 "$@"
  report "$*" holds
}

# breaks PROPERTY SWITCH... expects the last model to break that very property once the switches are added.
breaks() {
  local property=$1
  shift
  search -O0 20 "${base[@]}" "$@"
  report "  $*" "breaks $property"
}

holds views TOP=3
breaks moved_by_correct JOIN_ANYONE
breaks moved_by_correct SUPPORTS_SKIPPED
breaks nobody_alone NO_CERTIFICATE
breaks nobody_alone CERTIFICATE_NOT_STORED
breaks same_new_view UNSIGNED_NEW_VIEW
breaks view_works NO_RELAY

holds carry VIEWS=3 D=2
breaks agreement ANY_CERTIFICATE
breaks agreement FEWER_CLAIMS
breaks agreement PRUNE_UNSTABLE
breaks skips_only_delivered NO_PIPELINE_LIMIT
breaks agreement NO_PIPELINE_LIMIT NIL_BELOW

holds carry WIPE VIEWS=2 D=1
breaks agreement NO_BINDING_QUORUM
breaks agreement NO_VIEW_WAIT
breaks agreement NO_SLOT_WAIT
if ! $quick; then
  breaks agreement SHORT_SLOT_WAIT
  breaks agreement TESTIFY_WHILE_REJOINING
  breaks agreement HEIGHT_FROM_CERTIFICATES
  breaks agreement COUNTS_ITSELF
  breaks agreement OLD_ANSWERS
fi

holds wipes WIPES=2
breaks keeps_testimony NO_ROLL_CALL
breaks keeps_testimony REJOINING_ANSWERS

holds window WINDOW=2 EPOCHS=4 LENGTH=1
breaks closed REFER_HIGHER
breaks bounded NO_WINDOW_AT_BACKUPS
breaks never_refused NO_TRIM
breaks never_refused CLAMP_ONLY_AT_OWN_END
breaks never_refused REFUSE_BEYOND
breaks never_late NO_CLAMP
breaks never_late NO_PAUSE
breaks no_deadlock PAUSE_EVERY_INSTANCE

holds owed L=1
breaks bounded NO_BACKUP_LIMIT
breaks bounded NO_TAB
breaks own_room LIMIT_PER_DEBTOR
breaks own_room LIMIT_PER_OPENER
breaks own_room CHARGE_EVERY_VERDICT
breaks never_deferred NO_LEADER_LIMIT
breaks all_served NO_EXEMPTION

holds censorship CENSOR LEGS=3 BATCH=2
breaks served_in_time GROWING_ALLOWANCE
breaks served_in_time NO_ALLOWANCE
breaks served_in_time NO_ROOM_RULE

holds censorship LEGS=4 BATCH=2
breaks never_suspected NO_TURNS
breaks never_suspected NEWEST_FIRST
breaks never_suspected ALLOWANCE_FOR_ONE_LINE
breaks never_suspected NO_PIPELINE_SLACK
breaks never_suspected WATCH_AT_ONCE

if ! $quick; then
  holds carry VIEWS=3 D=2 NIL_BELOW
  holds carry WIPE VIEWS=2 D=2
  holds wipes WIPES=3
  holds window WINDOW=1 EPOCHS=3 LENGTH=2
  holds window WINDOW=2 EPOCHS=3 LENGTH=2
  holds censorship CENSOR LEGS=4 BATCH=2
fi

echo "$failures unexpected outcomes in $SECONDS s"
((failures == 0))
