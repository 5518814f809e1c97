apiVersion: reeve/v1
kind: Agent
metadata: { name: claude }
spec:
  adapter:
    type: claude_local
    allowedTools: ["Bash(node --test *)"]
    maxTurns: 30
    timeoutSec: 600
    # Without a login, pass a key:
    # env: { ANTHROPIC_API_KEY: { fromEnv: ANTHROPIC_API_KEY } }
  instructionsFile: prompts/coder.md
  budget: { monthlyUsd: 10 }
---
apiVersion: reeve/v1
kind: Agent
metadata: { name: codex }
spec:
  adapter:
    type: codex_local
    timeoutSec: 600
  instructionsFile: prompts/coder.md
  budget: { monthlyUsd: 10 }
---
apiVersion: reeve/v1
kind: Fleet
metadata: { name: example }
spec:
  # Codex reports no cost. These US dollars for a million tokens are placeholders: put in your model's.
  prices:
    default: { input: 2, cachedInput: 0.2, output: 10 }
