"""What the dashboard's pages share: navigation, sidebar, state and caches."""
