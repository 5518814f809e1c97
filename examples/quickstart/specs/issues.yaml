apiVersion: reeve/v1
kind: Issue
metadata:
  name: total-orders
spec:
  title: Add up the orders by region
  assigneeAgent: analyst
---
# Gets no run until total-orders is done.
apiVersion: reeve/v1
kind: Issue
metadata:
  name: write-report
spec:
  title: Write the sales report
  description: Sales by region
  assigneeAgent: writer
  blockedBy: [total-orders]
---
# Fails, because the site's folder is missing. Reeve tries once more, then blocks it with a comment.
apiVersion: reeve/v1
kind: Issue
metadata:
  name: publish-report
spec:
  title: Publish the report
  assigneeAgent: publisher
  blockedBy: [write-report]
