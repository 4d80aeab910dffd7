"""Who can invade: growth rates when rare, and the test of mutual invasion."""
