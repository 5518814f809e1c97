# Stands in for Hermes, as its documentation describes it. $ON_RESUME is fail, afresh or keep.
echo "$*" | tr '\n' ' ' >>"$REEVE_AGENT.args"
echo >>"$REEVE_AGENT.args"
id=20260419_222221_$$
resumed=$(echo "$*" | sed -n 's/.*--resume \([^ ]*\).*/\1/p')
case ${resumed:+$ON_RESUME} in
  fail) echo "Session not found: $resumed"; exit 1 ;;
  keep) id=$resumed ;;
esac
[ "$REEVE_WAKE_SOURCE" = assignment ] && op=issue_comment || op=issue_done
echo "{\"op\":\"$op\",\"message\":\"Wrote\"}" >>"$REEVE_OUTBOX"
if [ "$3" = -Q ]; then
  echo "$2" >"$REEVE_AGENT.prompt"
  echo 'Wrote a.txt'
  echo "session_id: $id" >&2
  exit
fi
cat >"$REEVE_AGENT.prompt"
cat <<END
{"type":"system","subtype":"init","model":"hermes-4","session_id":"$id"}
{"type":"text","text":"Wrote "}
{"type":"text","text":"a.txt"}
{"type":"result","session_id":"$id","exit_code":0,"text":"Wrote a.txt","tokens":{"input":100,"output":10,"total":150,"cache_read":40,"cache_write":0}}
END
