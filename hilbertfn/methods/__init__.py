"""Steps, sizes, inertia and schemes. They use only public names, so each is an example."""
