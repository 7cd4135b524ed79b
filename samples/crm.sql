-- The customer database. All companies and figures are invented.
CREATE TABLE customers (
    id           INTEGER PRIMARY KEY,
    company_name TEXT NOT NULL,
    vat          TEXT UNIQUE,
    region_code  TEXT NOT NULL
);
CREATE TABLE orders (
    id          INTEGER PRIMARY KEY,
    customer_id INTEGER NOT NULL REFERENCES customers (id),
    ordered_on  DATE NOT NULL,
    amount      NUMERIC(12, 2) NOT NULL,
    currency    TEXT NOT NULL
);

INSERT INTO customers VALUES
    (1,  'Falkenried Werkzeuge',  'DE000000101', 'MUC'),
    (2,  'Brückner & Töchter',    'DE000000102', 'HAM'),
    (3,  'Atelier Vaubrun',       'FR000000103', 'LYS'),
    (4,  'O''Marrow Outfitters',  'GB000000104', 'GLA'),
    (5,  'Tessinger Uhrenteile',  'CH000000105', 'CH'),
    (6,  'Quillfeather Supply',   'US000000106', 'PDX'),
    (7,  'Hoshikage Kōgyō',       'JP000000107', 'OSA'),
    (8,  'Lindqvarn Marin',       'SE000000108', 'GOT'),
    (9,  'Pegnitz Radwerkstatt',  NULL,          'NUE'),
    (10, 'Maison Orvelle',        'FR000000110', 'FR');

INSERT INTO orders VALUES
    (1001, 1,  '2024-09-12', 12400.00, 'EUR'),
    (1002, 1,  '2025-02-03',  8150.50, 'EUR'),
    (1003, 1,  '2025-04-22',  3000.00, 'USD'),
    (1004, 2,  '2024-06-30',  2750.00, 'EUR'),
    (1005, 2,  '2024-11-18',  2750.00, 'EUR'),
    (1006, 3,  '2025-01-09',  6420.25, 'EUR'),
    (1007, 4,  '2024-12-02',  9800.00, 'GBP'),
    (1008, 4,  '2025-03-14',  4200.00, 'GBP'),
    (1009, 5,  '2025-05-06', 15000.00, 'CHF'),
    (1010, 5,  '2025-05-27',  1200.00, 'EUR'),
    (1011, 6,  '2024-10-21', 22000.00, 'USD'),
    (1012, 6,  '2025-06-02',  7350.00, 'USD'),
    (1013, 7,  '2025-02-17',  1850000, 'JPY'),
    (1014, 9,  '2024-08-05',   640.90, 'EUR'),
    (1015, 10, '2025-03-03',  1999.99, 'EUR');
