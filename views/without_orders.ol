/** Customers who have placed no order since a given day. */
:- parameter ?Since : Date = _'2025-01-01'.
@{options[sort(?Customer)]}
?- ?_C:Customer[name -> ?Customer], not (?_:Order[placedBy -> ?_C, date -> ?_Date], ?_Date >= ?Since).
