"""Speed and accuracy beside a peer, measured in the same run."""
