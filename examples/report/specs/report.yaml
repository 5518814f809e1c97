apiVersion: reeve/v1
kind: RunSpec
metadata: { name: report }
spec:
  objective: Write a report on tides from the wiki, and deliver it
  constraints:
    mustCiteSources: true
    allowedDomains: ["127.0.0.1:4680"]
  budgets: { maxWallclockMinutes: 10, maxToolCalls: 20 }
  artifacts:
    workspaceDir: out
    expectedOutputs: [report.md, report.pdf]
  stopConditions:
    - { name: pdf-made, file: report.pdf }
    - { name: uploaded, tool: upload-file }
    - { name: emailed, tool: send-email }
    - { name: notified, tool: notify }
  steps:
    - name: crawl
      run: [node, scripts/crawl.mjs, "http://127.0.0.1:4680/wiki?page=tides"]
    - name: write
      prompt: Write report.md from the pages in pages.json.
    - name: render
      run: [node, scripts/render.mjs]
    - name: upload
      phase: deliver
      tool: upload-file
      args: { file: report.pdf }
    - name: email
      phase: deliver
      tool: send-email
      args:
        to: team@example.com
        subject: Report on tides
        text: The report is attached.
        attachment: report.pdf
    - name: notify
      phase: deliver
      tool: notify
      args: { text: The report on tides has been sent. }
---
apiVersion: reeve/v1
kind: Agent
metadata: { name: writer }
spec:
  adapter: { type: process, command: node, args: [scripts/write.mjs] }
  tools: [fetch-page, upload-file, send-email, notify]
