// The service is called once for each VAT number that a query needs.
?Customer[rating -> ?Grade] :-
    ?Customer[vatNumber -> ?Vat],
    ?_:GetRating[vat -> ?Vat, grade -> ?Grade]@credit.
