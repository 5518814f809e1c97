apiVersion: reeve/v1
kind: Project
metadata: { name: app }
spec:
  repo: ../app.git # a bare repository. With a URL, a forge and a token, each branch gets a pull request
  checks: [[node, tools/check.mjs]]
  protectedPaths: [tools/**]
  pollSec: 0
---
apiVersion: reeve/v1
kind: Agent
metadata: { name: coder }
spec:
  project: app
  # A script stands in for a model. Its path is from the clone, which is where a run works.
  adapter: { type: process, command: node, args: [tools/coder.mjs] }
---
apiVersion: reeve/v1
kind: Issue
metadata: { name: add-greeting }
spec: { title: Add a greeting, assigneeAgent: coder }
---
apiVersion: reeve/v1
kind: Issue
metadata: { name: document-greeting }
spec: { title: Show the greeting in the README, assigneeAgent: coder, blockedBy: [add-greeting] }
