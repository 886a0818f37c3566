//! Files of format 1 keep opening. The fixtures are never written again: a new format gets new ones.
