"""The one step that fits a layout, from an import or an upload, to a config."""
