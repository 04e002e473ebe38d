"""Takes trees and series of pipes out of a problem. Start at `condensed_net`."""
