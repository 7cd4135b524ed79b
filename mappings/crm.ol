customer(?Id):Customer[name -> ?Name] :-
    ?_:customers[id -> ?Id, company_name -> ?Name]@crm.

// A body holds only where all its columns have values, so a column that may be NULL gets a rule of its own.
customer(?Id)[vatNumber -> ?Vat] :-
    ?_:customers[id -> ?Id, vat -> ?Vat]@crm.

customer(?Id)[regionCode -> ?Code] :-
    ?_:customers[id -> ?Id, region_code -> ?Code]@crm.

order(?Id):Order[placedBy -> customer(?Customer), date -> ?Date, amount -> ?Amount, currency -> ?Currency] :-
    ?_:orders[id -> ?Id, customer_id -> ?Customer, ordered_on -> ?Date, amount -> ?Amount, currency -> ?Currency]@crm.
