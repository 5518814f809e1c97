# Stands in for Cursor's agent, as its documentation describes it. $ON_RESUME is fail, afresh or keep.
echo "$*" >>"$REEVE_AGENT.args"
cat >"$REEVE_AGENT.prompt"
id=chat-$REEVE_RUN_ID
resumed=$(echo "$*" | sed -n 's/.*--resume \([^ ]*\).*/\1/p')
case ${resumed:+$ON_RESUME} in
  fail) echo "Error: Chat $resumed not found" >&2; exit 1 ;;
  keep) id=$resumed ;;
esac
event() { echo "{$1,\"session_id\":\"$id\"}"; }
event '"type":"system","subtype":"init","model":"composer"'
event '"type":"tool_call","subtype":"completed","call_id":"c1","tool_call":{"writeToolCall":{"args":{"path":"a.txt"},"result":{"success":{}}}}'
[ "$REEVE_WAKE_SOURCE" = assignment ] && op=issue_comment || op=issue_done
echo "{\"op\":\"$op\",\"message\":\"Wrote\"}" >>"$REEVE_OUTBOX"
event '"type":"assistant","message":{"content":[{"type":"text","text":"Wrote a.txt"}]}'
event '"type":"result","subtype":"success","is_error":false,"result":"Wrote a.txt","usage":{"inputTokens":100,"outputTokens":10,"cacheReadTokens":40,"cacheWriteTokens":0}'
