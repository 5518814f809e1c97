apiVersion: reeve/v1
kind: Issue
metadata: { name: fix-slug }
spec:
  title: Slugs keep their spaces
  description: A title of three words or more gives a slug with spaces in it. See src/slug.mjs.
  assigneeAgent: claude
  runSpec: make-tests-pass
---
apiVersion: reeve/v1
kind: RunSpec
metadata: { name: make-tests-pass }
spec:
  objective: Make the tests pass without changing them
  constraints: { mustCiteSources: false }
  budgets: { maxWallclockMinutes: 15, maxRuns: 3, maxCostUsd: 1 }
  stopConditions:
    - { name: tests-pass, command: [node, --test, src/slug.test.mjs] }
