"""Standard errors, intervals, hypotheses and information criteria."""
