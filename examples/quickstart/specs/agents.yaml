# Three process agents. Each runs a script in this example's folder; exit 0 finishes its issue.
apiVersion: reeve/v1
kind: Agent
metadata:
  name: analyst
spec:
  adapter:
    type: process
    command: node
    args: [scripts/total.mjs]
---
apiVersion: reeve/v1
kind: Agent
metadata:
  name: writer
spec:
  adapter:
    type: process
    command: node
    args: [scripts/report.mjs]
  promptTemplate: "{{issue.description}}"
---
apiVersion: reeve/v1
kind: Agent
metadata:
  name: publisher
spec:
  adapter:
    type: process
    command: sh
    args: [scripts/publish.sh]
