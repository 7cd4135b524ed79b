-- The help desk's database, with keys and names of its own. All of it is invented.
CREATE TABLE ACCOUNT (
    ACCT_NO TEXT NOT NULL PRIMARY KEY,
    ACCT_NM TEXT NOT NULL,
    TAX_ID  TEXT
);
CREATE TABLE TICKET (
    TKT_NO    INTEGER PRIMARY KEY,
    ACCT_NO   TEXT NOT NULL REFERENCES ACCOUNT (ACCT_NO),
    SUBJ      TEXT NOT NULL,
    PRIO      INTEGER NOT NULL,
    CLOSED_DT DATE
);

INSERT INTO ACCOUNT VALUES
    ('A-17', 'FALKENRIED WERKZ.',   'DE000000101'),
    ('A-18', 'FALKENRIED (PLANT 2)', 'DE000000101'),
    ('A-23', 'BRUECKNER U TOECHTER', 'DE000000102'),
    ('A-31', 'OMARROW',             'GB000000104'),
    ('A-40', 'TESSINGER',           'CH000000105'),
    ('A-52', 'QUILLFEATHER',        'US000000106'),
    ('A-66', 'LINDQVARN',           'SE000000108'),
    ('A-99', 'WALK-IN',             NULL);

INSERT INTO TICKET VALUES
    (501, 'A-17', 'Pallet arrived damaged',        1, NULL),
    (502, 'A-17', 'Copy of the February invoice',  3, '2025-02-20'),
    (503, 'A-18', 'Wrong thread size delivered',   2, NULL),
    (504, 'A-23', 'Change of address',             3, '2024-12-01'),
    (505, 'A-31', 'Held at customs',               1, NULL),
    (506, 'A-40', 'Certificate of origin missing', 2, '2025-05-30'),
    (507, 'A-52', 'Cannot log in to the portal',   2, NULL),
    (508, 'A-66', 'Asks for a first quote',        3, NULL),
    (509, 'A-99', 'Opening hours',                 3, NULL);
