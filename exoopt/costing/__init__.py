"""Costing methods: each turns a productive structure into cost equations."""
