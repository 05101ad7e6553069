"""From a jaxpr to the IR: a rule for each primitive that can be exported."""
