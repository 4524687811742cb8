"""From positions and areas to doors on the streets, and amounts at junctions."""
