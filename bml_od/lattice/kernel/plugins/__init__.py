"""Parts of a step that are compiled apart, when first needed. `features/hooks.py` calls them."""
