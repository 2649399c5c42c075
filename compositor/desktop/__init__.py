"""What any compositor has: surfaces, a scene, a shell, a seat, an output and backends."""
