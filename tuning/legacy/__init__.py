"""The rules that exist only for records of earlier releases. They apply as a record is opened."""
