/** Revenue in euros for each region that has any, the regions inside it included. */
@{options[sort(desc(?RevenueEur), ?Region)]}
?- ?_R:Region[regionName -> ?Region],
   ?RevenueEur := sum{?_Euros[?_R] | ?_:Order[placedBy -> ?_C, amountEur -> ?_Euros], ?_C[basedIn -> ?_R]}.
