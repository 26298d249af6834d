from app.operations.people import credentials


def test_a_password_is_hashed_with_the_memory_and_passes_of_rfc_9106(real_hasher, monkeypatch):
    monkeypatch.setattr(credentials, "_HASHER", real_hasher)
    stored = credentials.hash_password("correct horse battery")
    assert stored.startswith("$argon2id$v=19$m=65536,t=3,")
    assert credentials.password_matches(stored, "correct horse battery")
    assert not credentials.password_matches(stored, "correct horse batterx")
