# Works on one issue, whose description lists the Tools to call. Each write that Reeve acknowledges is
# noted outside Reeve, so that the audit can look for it.
set -e
acknowledged() { echo "$*" >>../acknowledged; }

read -r tools || true
echo "{\"op\":\"issue_comment\",\"message\":\"$REEVE_RUN_ID:began\"}" >>"$REEVE_OUTBOX"
acknowledged comment "$REEVE_RUN_ID:began"

for tool in $tools; do
  receipt=$(reeve call "$tool" --args "{\"effect\":\"$REEVE_ISSUE/$tool\"}")
  acknowledged receipt "$REEVE_ISSUE/$tool" "$receipt"
done

if [ "$REEVE_AGENT" = reporter ]; then
  reeve issue done -m "$REEVE_RUN_ID:done"
  acknowledged comment "$REEVE_RUN_ID:done"
else
  reeve checkpoint --state "\"$REEVE_RUN_ID:sent\""
  acknowledged checkpoint "$REEVE_RUN_ID:sent"
fi
