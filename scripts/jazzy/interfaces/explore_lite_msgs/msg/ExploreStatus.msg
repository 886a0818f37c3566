string status
