apiVersion: reeve/v1
kind: Tool
metadata: { name: fetch-page }
spec:
  description: Fetches a page of the wiki.
  http: { method: GET, url: "http://127.0.0.1:4680/wiki" }
  sideEffect: read_only
---
apiVersion: reeve/v1
kind: Tool
metadata: { name: upload-file }
spec:
  description: Uploads a file from the workspace.
  command: [node, scripts/upload.mjs, "http://127.0.0.1:4681/files"]
  sideEffect: external
  # The same bytes are one upload, whatever the file is called.
  idempotency: { scope: [{ file: file }] }
---
apiVersion: reeve/v1
kind: Tool
metadata: { name: send-email }
spec:
  description: Emails a file from the workspace.
  command: [node, scripts/send-email.mjs]
  env: { SMTP_URL: "smtp://127.0.0.1:4682" }
  sideEffect: external
  # A reworded body is still the same email.
  idempotency: { scope: [to, subject] }
---
apiVersion: reeve/v1
kind: Tool
metadata: { name: notify }
spec:
  description: Posts a line to the team's channel.
  http: { url: "http://127.0.0.1:4680/notifications" }
  sideEffect: external
