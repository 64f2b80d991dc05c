"""SEL's compressed event reports (.cev)."""
