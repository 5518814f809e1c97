# The lead says itself where its issue stands, so a run that exits 0 does not finish it.
apiVersion: reeve/v1
kind: Agent
metadata:
  name: lead
spec:
  adapter:
    type: process
    command: sh
    args: [scripts/lead.sh]
  completion: report
---
# A worker's exit code is its report. Two may run at once.
apiVersion: reeve/v1
kind: Agent
metadata:
  name: worker
spec:
  adapter:
    type: process
    command: sh
    args: [scripts/worker.sh]
  maxConcurrentRuns: 2
---
apiVersion: reeve/v1
kind: Issue
metadata:
  name: release-notes
spec:
  title: Write the release notes
  assigneeAgent: lead
