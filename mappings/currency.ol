// A second layer: it reads the terms that crm.ol defines, and gives every order its value in euros.
?Order[amountEur -> ?Amount] :-
    ?Order[amount -> ?Amount, currency -> "EUR"].

?Order[amountEur -> ?Euros] :-
    ?Order[amount -> ?Amount, currency -> ?Currency],
    ?Currency != "EUR",
    ?_:GetRate[currency -> ?Currency, euros -> ?Rate]@credit,
    ?Euros := ?Amount * ?Rate.
