"""The application: recordings, screening, research tools and two front ends. No name here is public."""
