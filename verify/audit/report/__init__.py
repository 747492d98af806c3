"""An audit as JSON, as text and as pages."""
