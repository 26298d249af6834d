"""Reports made from history, the alarm journal and the audit trail."""
