/** The rated customers of a region, with their revenue in euros and their open support requests. */
:- parameter ?Region : String = "Europe".
@{options[sort(desc(?RevenueEur))]}
?- ?_C:Customer[name -> ?Customer, rating -> ?Rating, revenueEur -> ?RevenueEur, openRequests -> ?Open],
   ?_C[basedIn -> ?_R], ?_R[regionName -> ?Region].
