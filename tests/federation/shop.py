"""A small shop with two layers of mappings, for tests of the SQL that is sent."""

SCRIPT = """
CREATE TABLE customers (id INTEGER PRIMARY KEY, name VARCHAR(40) NOT NULL, country VARCHAR(40),
    vat VARCHAR(40) UNIQUE);
CREATE TABLE suppliers (id INTEGER PRIMARY KEY, name VARCHAR(40) NOT NULL, country VARCHAR(40));
CREATE TABLE orders (id INTEGER PRIMARY KEY, customer INTEGER, payer INTEGER, total DECIMAL(8,2),
    units INTEGER,
                     FOREIGN KEY (customer) REFERENCES customers (id));
CREATE TABLE cards (customer INTEGER PRIMARY KEY, grade VARCHAR(40));
CREATE TABLE visits (customer INTEGER, place VARCHAR(40), minutes INTEGER);
CREATE TABLE parts (id INTEGER PRIMARY KEY, whole INTEGER);
CREATE VIEW customer_view AS SELECT id, name, country FROM customers;
CREATE VIEW order_view AS SELECT id, customer FROM orders;
INSERT INTO customers VALUES (1, 'Ada', 'DE', 'DE1'), (2, 'bo', 'FR', 'FR2'), (3, 'Cy', NULL, NULL),
                             (4, 'Ada', 'DE', NULL), (5, 'Ed', 'US', 'US3'), (6, 'Flo', 'FR', 'FR9');
INSERT INTO suppliers VALUES (1, 'Acme', 'DE'), (2, 'Ada', 'IT');
INSERT INTO orders VALUES (10, 1, 1, 10.50, 1), (11, 1, 9, 10.50, 2), (12, 2, 2, 7.25, 7),
    (13, NULL, NULL, 1, 0),
                          (14, 5, 1, NULL, 3), (15, 2, 2, 100, 4);
INSERT INTO cards VALUES (1, 'gold'), (3, 'tin');
INSERT INTO visits VALUES (1, 'Lyon', 5), (1, 'Lyon', 5), (2, NULL, 7), (2, 'Ulm', NULL);
INSERT INTO parts VALUES (1, NULL), (2, 1), (3, 2), (4, 2), (5, 6), (6, 5);
"""
MAPPINGS = """
customer(?Id):Client[title -> ?Name] :- ?_:customers[id -> ?Id, name -> ?Name]@shop.
customer(?Id)[land -> ?C] :- ?_:customers[id -> ?Id, country -> ?C]@shop.
customer(?Id)[vat -> ?V] :- ?_:customers[id -> ?Id, vat -> ?V]@shop.
supplier(?Id):Vendor[title -> ?Name] :- ?_:suppliers[id -> ?Id, name -> ?Name]@shop.
supplier(?Id)[land -> ?C] :- ?_:suppliers[id -> ?Id, country -> ?C]@shop.
customer(?Id)[card -> ?G] :- ?_:cards[customer -> ?Id, grade -> ?G]@shop.
customer(?Id)[visited -> ?P] :- ?_:visits[customer -> ?Id, place -> ?P]@shop.
order(?Id):Order[units -> ?U] :- ?_:orders[id -> ?Id, units -> ?U]@shop.
order(?Id)[buyer -> customer(?C)] :- ?_:orders[id -> ?Id, customer -> ?C]@shop.
order(?Id)[total -> ?T] :- ?_:orders[id -> ?Id, total -> ?T]@shop.
part(?Id)[partOf -> part(?W)] :- ?_:parts[id -> ?Id, whole -> ?W]@shop.

?C:Customer :- ?C:Client.
?X[name -> ?N] :- ?X[title -> ?N].
?X[country -> ?C] :- ?X[land -> ?C].
?X[within -> ?Y] :- ?X[partOf -> ?Y].
?X[within -> ?Z] :- ?X[within -> ?Y], ?Y[partOf -> ?Z].
"""
