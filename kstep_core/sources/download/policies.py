"""The terms on which OpenStreetMap's public servers may be used, to link wherever one is."""

NOMINATIM_POLICY = "https://operations.osmfoundation.org/policies/nominatim/"
OVERPASS_POLICY = "https://dev.overpass-api.de/overpass-doc/en/preface/commons.html"
TILE_POLICY = "https://operations.osmfoundation.org/policies/tiles/"
