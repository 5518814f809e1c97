# Works on one issue, whose description lists the Tools to call. Each write that Reeve acknowledges is
# noted outside Reeve, so that the audit can look for it.
set -e
acknowledged() { echo "$REEVE_RUN_ID $*" >>"$NOTES"; }

# What a coding agent does to the tree that holds the specs. It never moves the branch that is followed.
keep_house() {
  rm -f .git/index.lock .git/HEAD.lock .git/refs/stash.lock
  git switch --force --force-create "$REEVE_RUN_ID" first && git clean -fdx && git rm -r specs &&
    git commit --message 'Drop the specs' && date >scratch && git stash --all && git reset --hard first
}

read -r tools || true
echo "{\"op\":\"issue_comment\",\"message\":\"$REEVE_RUN_ID:began\"}" >>"$REEVE_OUTBOX"
acknowledged comment "$REEVE_RUN_ID:began"

case $REEVE_AGENT in
  exiter) if keep_house >/dev/null 2>&1; then acknowledged housekeeping; fi ;;
  coder) echo "$REEVE_RUN_ID" >>"$REEVE_ISSUE.txt" ;;
esac
if [ -n "${IS_ISOLATED:-}" ]; then
  acknowledged isolated
  for path in "${REEVE_OUTBOX%/runs/*}/host-id" "${REEVE_OUTBOX%/runs/*}/reeve.db" "${NOTES%/*}/app.git"; do
    if [ -s "$path" ]; then acknowledged saw "$path"; fi
  done
fi

for tool in $tools; do
  receipt=$(reeve call "$tool" --args "{\"effect\":\"$REEVE_ISSUE/$tool\"}")
  acknowledged receipt "$REEVE_ISSUE/$tool" "$(echo "$receipt" | grep -o 'receipt-[0-9]*')"
done

if [ "$REEVE_AGENT" = reporter ]; then
  reeve issue done -m "$REEVE_RUN_ID:done"
  acknowledged comment "$REEVE_RUN_ID:done"
else
  reeve checkpoint --state "\"$REEVE_RUN_ID:sent\""
  acknowledged checkpoint "$REEVE_RUN_ID:sent"
fi
