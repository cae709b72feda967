"""System logic: decision diagrams, and the combination of independent parts."""
